import '../../support/isolated.ts';
import { cgiRules } from './cgi-rules.ts';

cgiRules('execa');

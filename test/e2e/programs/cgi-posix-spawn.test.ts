import '../../support/isolated.ts';
import { cgiRules } from './cgi-rules.ts';

cgiRules('posix_spawn');

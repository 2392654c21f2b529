import '../../support/isolated.ts';
import { wsxRules } from './wsx-rules.ts';

wsxRules('execa');

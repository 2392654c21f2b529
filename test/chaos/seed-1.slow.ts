import '../support/isolated.ts';
import { seededTests } from './seeded-tests.ts';

await seededTests(1);

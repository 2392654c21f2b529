import '../../support/isolated.ts';

process.env.JSITE_NATIVE = '0';
await import('./existing-programs.test.ts');

import { poolChart } from './pool-chart.ts';

/** A site's CGI workers, which run a program for each request. A busy site gets more than one. */
export const cgiPool = poolChart('cgiPool', { grows: true });

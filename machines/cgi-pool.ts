import { poolChart } from './pool-chart.ts';

/** A site's CGI worker, which runs a program for each request. */
export const cgiPool = poolChart('cgiPool');

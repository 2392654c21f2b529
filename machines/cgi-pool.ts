import { poolChart } from './pool-chart.ts';

export const cgiPool = poolChart(
  'cgiPool',
  'cgi',
  "A site's CGI workers, which run a program for each request. A busy site gets more than one.",
);

import { poolChart } from './pool-chart.ts';

export const wsxHost = poolChart(
  'wsxHost',
  'wsx',
  "A site's WSX worker, apart from CGI so that a CGI crash ends no session.",
);

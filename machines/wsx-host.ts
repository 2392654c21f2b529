import { poolChart } from './pool-chart.ts';

/** A site's WSX worker, apart from CGI so that a CGI crash ends no session. */
export const wsxHost = poolChart('wsxHost', { grows: false });

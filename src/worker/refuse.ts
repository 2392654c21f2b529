import type { ServerResponse } from 'node:http';
import { answerTo } from './refusal.ts';

export function refuse(response: ServerResponse, error: unknown): void {
  const { status, headers, body } = answerTo(error);
  const answer = () => response.writeHead(status, headers).end(body);
  // nginx turns the answer into a 502 if the connection closes while it is still sending.
  if (response.req.complete) answer();
  else response.req.on('end', answer).resume();
}

import { type DestinationStream, destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { causesOf, OperatorError, Outage } from '../domain/errors.ts';

/** Messages only. The drivers attach the failed command to their errors, and that can hold a password or a vote. */
function describe(error: unknown): { message: string; stack?: string } {
  const expected = error instanceof Outage || error instanceof OperatorError || !(error instanceof Error);
  return { message: causesOf(error).join(' < '), stack: expected ? undefined : error.stack };
}

/** One JSON object a line, on standard error. */
export function createLogger(level: string, output: DestinationStream = destination({ fd: 2, sync: true })): Logger {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, formatters, timestamp: stdTimeFunctions.isoTime, serializers: { err: describe } }, output);
}

// Results go to standard output; progress and logs to standard error.

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

export function count(value: number): string {
  return value.toLocaleString('en-US');
}

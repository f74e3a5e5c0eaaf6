import { segment } from './ids.ts';
import type { Job, JobListOptions, JobWaitOptions, RebuildOptions, Started, VerifyOptions } from './job-types.ts';
import { type List, Pages } from './pages.ts';
import type { Call, Transport } from './transport.ts';
import type { CallOptions, Page } from './types.ts';
import { pause } from './waiting.ts';

const FIRST_POLL_MS = 50;
const MAX_POLL_MS = 1000;

/** Starting the same job twice is harmless, so this is retried like any other write. */
export async function startJob(transport: Transport, call: Call): Promise<Started> {
  return { job: (await transport.json<Started>(call, true)).job };
}

/** Long work. Get it as `plaudit.jobs`. */
export class Jobs {
  constructor(private readonly transport: Transport) {}

  async get(id: string, { signal }: CallOptions = {}): Promise<Job> {
    return this.transport.json({ method: 'GET', path: `/v1/jobs/${segment('id', id)}`, signal });
  }

  /** Newest first. */
  list({ state, limit, cursor: first, signal }: JobListOptions = {}): List<'jobs', Job> {
    const load = (cursor = first): Promise<Page<'jobs', Job>> =>
      this.transport.json({ method: 'GET', path: '/v1/jobs', query: { state, limit, cursor }, signal });
    return new Pages(load, (page) => page.jobs);
  }

  /** Resolves when the job has ended, as `done` or as `failed`. Aborting ends the wait, not the job. */
  async wait(started: Started | string, { signal, onProgress }: JobWaitOptions = {}): Promise<Job> {
    for (let pollMs = FIRST_POLL_MS; ; pollMs = Math.min(MAX_POLL_MS, 2 * pollMs)) {
      const job = await this.get(typeof started === 'string' ? started : started.job, { signal });
      if (job.state !== 'running') return job;
      onProgress?.(job);
      await pause(pollMs, signal);
    }
  }

  verify({ repair, only, signal }: VerifyOptions = {}): Promise<Started> {
    return startJob(this.transport, { method: 'POST', path: '/v1/verifications', body: { repair, only }, signal });
  }

  async rebuild(projection: string, { shards, fresh, signal }: RebuildOptions = {}): Promise<Started> {
    const path = `/v1/projections/${segment('projection', projection)}/rebuild`;
    return startJob(this.transport, { method: 'POST', path, body: { shards, fresh }, signal });
  }
}

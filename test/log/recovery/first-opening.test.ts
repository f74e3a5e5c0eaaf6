import { expect, onTestFinished, test, vi } from 'vitest';
import { Outage } from '../../../src/domain/errors.ts';
import { Archive } from '../../../src/log/archive/index.ts';
import { installation, startPlaudit } from '../../support/plaudit.ts';

test('a start outlasts a passing failure to open a partition, so the first write is taken', async () => {
  const openEpoch = vi.spyOn(Archive.prototype, 'openEpoch');
  onTestFinished(() => openEpoch.mockRestore());
  openEpoch.mockRejectedValueOnce(new Outage('unavailable', 'A deadlock.'));

  const plaudit = await startPlaudit(installation('mysql', { PLAUDIT_PARTITIONS: '1' }), { worker: false });

  expect(openEpoch).toHaveBeenCalledTimes(2);
  expect((await plaudit.request('PUT', '/v1/boards/posts', { mode: 'like' })).status).toBe(200);
});

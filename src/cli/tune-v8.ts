import { createHook } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';

const kept: object[] = [];

/**
 * Suits V8's collector to a server whose objects all die young. One burst of large batches would otherwise teach it to
 * allocate every later request in the old generation, and on a large machine it lets that grow fourfold between collections.
 */
export function tuneHeap(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
  setFlagsFromString('--heap-growing-percent=50');
}

/**
 * Keeps one of `process.nextTick`'s records alive. Once a collection in an idle moment finds none, V8 forgets their
 * shape, and every later tick takes about six times as long. A request needs several.
 */
export function keepTicksFast(): void {
  const hook = createHook({ init: (_id, _type, _trigger, record) => void kept.push(record) }).enable();
  process.nextTick(() => undefined);
  hook.disable();
}

import { setFlagsFromString } from 'node:v8';

/**
 * Suits V8's collector to a server whose objects all die young. One burst of large batches would otherwise teach it to
 * allocate every later request in the old generation, and on a large machine it lets that grow fourfold between collections.
 */
export function tuneHeap(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
  setFlagsFromString('--heap-growing-percent=50');
}

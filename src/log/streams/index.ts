// Reads, acknowledges and trims the partitions' streams.

export { eventsOf } from './entries.ts';
export { type Batch, type Consumer, type Delivery, describeGap, type Gap, Streams } from './streams.ts';

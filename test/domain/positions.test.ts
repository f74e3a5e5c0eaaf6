import { expect, test } from 'vitest';
import { decodePositions, encodePositions, survivingSeq } from '../../src/domain/positions.ts';

test('a position needs no escaping in a URL, and decodes to itself', () => {
  const positions = [
    { partition: 0, epoch: 1, seq: 0 },
    { partition: 255, epoch: 70, seq: 10 ** 14 },
  ];
  const text = encodePositions(positions);
  expect([encodeURIComponent(text), decodePositions(text)]).toEqual([text, positions]);
});

test('text that no write returned is no position', () => {
  const texts = ['', '1.2', '1.2.3_', '1.2.-3', '1.2.3e4', '1.2.3\n', `1.2.${'9'.repeat(16)}`];
  expect(texts.filter(decodePositions)).toEqual([]);
});

test('a place survives up to where a later epoch took over', () => {
  const starts = [
    { epoch: 1, firstSeq: 1 },
    { epoch: 2, firstSeq: 81 },
    { epoch: 3, firstSeq: 200 },
  ];
  const places = [
    { epoch: 1, seq: 80 },
    { epoch: 1, seq: 100 },
    { epoch: 2, seq: 100 },
    { epoch: 3, seq: 900 },
  ];
  expect(places.map((place) => survivingSeq(place, starts))).toEqual([80, 80, 100, 900]);
});

import { type Ranked, type RankingRange, readRanking, type View } from '../shared/reading.ts';

/** One ranking that the hot list keeps. `hour`, `day` and `week` are the top of that window. */
export interface HotList {
  board: string;
  order: 'hot' | 'new' | 'best' | 'controversial' | 'hour' | 'day' | 'week';
  scope?: string;
}

export function listName({ order, board, scope }: HotList): string {
  return scope === undefined ? `${order}:${board}` : `${order}:${board}:${scope}`;
}

export function readHotList(view: View, list: HotList, range: RankingRange): Promise<Ranked[]> {
  return readRanking(view, listName(list), range);
}

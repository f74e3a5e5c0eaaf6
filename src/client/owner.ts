import { segment } from './ids.ts';
import { Pages } from './pages.ts';
import type { About, Session } from './session.ts';
import type { Id, Inbox, ListOptions, Notification, OwnerTotals, ReadOptions, Written } from './types.ts';

/** The votes that someone's items received. Get one from `plaudit.owner(id)`. */
export class Owner {
  private readonly path: string;
  private readonly about: About;

  constructor(
    private readonly session: Session,
    id: Id,
  ) {
    this.path = `/v1/owners/${segment('owner', id)}`;
    this.about = { people: [String(id)] };
  }

  totals(options: ReadOptions = {}): Promise<OwnerTotals> {
    return this.session.read({ method: 'GET', path: this.path }, options, this.about);
  }

  notifications(options: ListOptions = {}): Pages<Inbox, Notification> {
    const path = `${this.path}/notifications`;
    const load = (cursor = options.cursor): Promise<Inbox> =>
      this.session.read({ method: 'GET', path, query: { limit: options.limit, cursor } }, options, this.about);
    return new Pages(load, (page) => page.notifications);
  }

  /** Marks all as read, or with `mark` only what the page that it came from saw. */
  markRead(options: ReadOptions & { mark?: string } = {}): Promise<Written> {
    const { mark, signal } = options;
    const query = { after: this.session.after(options, this.about) };
    const path = `${this.path}/notifications/read`;
    return this.session.write({ method: 'POST', path, query, body: { mark } }, { signal }, this.about);
  }
}

import { z } from 'zod';
import type { Service } from '../../../app/index.ts';
import { Refusal } from '../../../domain/errors.ts';
import { bearerIn, type Callers } from '../../callers.ts';
import { limitGuests, limitRate } from '../../rate-limit.ts';
import type { App } from '../../routing.ts';

const tags = ['guests'];
const config = { access: 'anyone' } as const;
const guest = z.object({ voter: z.string() });

export function guestRoutes(app: App, service: Service, callers: Callers): void {
  const { catalog } = service.log;
  /** The board that last showed guests to be welcome, which spares a look at all boards. */
  let welcoming: string | undefined;

  async function requireWelcome(): Promise<void> {
    if (welcoming && (await catalog.rulesIfAny(welcoming, true))?.access?.vote === 'guests') return;
    welcoming = (await catalog.allBoards()).find(({ rules }) => rules.access?.vote === 'guests')?.board;
    if (!welcoming)
      throw new Refusal('not_found', 'No board takes guests. Give one the rule {"access": {"vote": "guests"}}.');
  }

  app.post(
    '/v1/guests',
    {
      config,
      schema: {
        tags,
        summary: 'Become a guest, who can vote on the boards that take guests',
        description: 'Limited for each address by `PLAUDIT_RATE_LIMIT_GUESTS`. 404 while no board takes guests.',
        body: z.strictObject({}).nullish(),
        response: { 200: guest.extend({ token: z.string() }) },
      },
    },
    async ({ ip }, reply) => {
      await limitRate(service, ip, undefined);
      await requireWelcome();
      await limitGuests(service, ip);
      reply.header('cache-control', 'no-store');
      return callers.guests.admit();
    },
  );

  app.get(
    '/v1/guests/me',
    {
      config,
      schema: {
        tags,
        summary: "Whose a guest's token is",
        description:
          "Send the guest's token as the credential. A back end checks it so before it merges the guest into an account.",
        response: { 200: guest },
      },
    },
    async ({ headers }) => {
      const token = bearerIn(headers.authorization);
      if (!token) throw new Refusal('unauthorized', 'This needs a guest\'s token, sent as "Authorization: Bearer …".');
      return { voter: (await callers.guestOf(token)).voter };
    },
  );
}

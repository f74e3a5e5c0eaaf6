// Tells the host what happened: the event feed, and webhooks.

export { eventType } from './feed/event-types.ts';
export { Feed } from './feed/feed.ts';
export { FeedPages, MAX_FEED_EVENTS, MAX_FEED_WAIT_SECONDS } from './feed/page.ts';
export { MAX_OLD_SECRET_SECONDS, Webhooks } from './hooks/admin.ts';
export { hookDefinition } from './hooks/definition.ts';
export { type HookStatus, hookStatus, readHookStatuses } from './hooks/status.ts';
export { waitForHooks } from './hooks/waiting.ts';
export { deliverWebhooks } from './sending/dispatcher.ts';

import type { Settings } from './settings.ts';

interface NamedKey {
  role: 'admin' | 'key' | 'moderator';
  /** What the log calls it. Nothing of the secret goes into it. */
  name: string;
  secret: string;
}

const numbered = (name: string, index: number): string => (index === 0 ? name : `${name}-${index + 1}`);

/** A moderator's key is `name:secret`. Any other is named by its role and its place in the list. */
export function namedKeys(settings: Settings): NamedKey[] {
  return [
    ...settings.PLAUDIT_ADMIN_KEYS.map(
      (secret, n): NamedKey => ({ role: 'admin', name: numbered('admin', n), secret }),
    ),
    ...settings.PLAUDIT_API_KEYS.map((secret, n): NamedKey => ({ role: 'key', name: numbered('api', n), secret })),
    ...settings.PLAUDIT_MODERATOR_KEYS.map((entry, n): NamedKey => {
      const colon = entry.indexOf(':');
      const name = colon < 0 ? numbered('moderator', n) : entry.slice(0, colon);
      return { role: 'moderator', name, secret: entry.slice(colon + 1) };
    }),
  ];
}

/** Whether a moderator could pass for somebody else. Two keys under one name are a rotation. */
export function hasAmbiguousModerator(settings: Settings): boolean {
  const keys = namedKeys(settings);
  return keys.some(
    (one) =>
      one.role === 'moderator' &&
      keys.some(({ role, name, secret }) =>
        role === 'moderator' ? secret === one.secret && name !== one.name : secret === one.secret || name === one.name,
      ),
  );
}

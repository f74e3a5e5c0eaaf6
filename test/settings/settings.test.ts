import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SECRETS } from '../../src/settings/secret-files.ts';
import { parseSettings, redisSettings } from '../../src/settings/settings.ts';
import { variables } from '../../src/settings/variables.ts';
import { runCli } from '../support/cli.ts';
import { DATABASES, installation, startPlaudit } from '../support/plaudit.ts';
import { freePort, tempDir } from '../support/servers/index.ts';

const manual = readFileSync(new URL('../../docs/configuration.md', import.meta.url), 'utf8').replace(/ +/g, ' ');
const inFirstCells = (row: RegExp, name: RegExp) => manual.match(row).join('\n').match(name).sort();
const failure = (code: number, message: RegExp) => ({ code, stdout: '', stderr: expect.stringMatching(message) });

test('docs/configuration.md lists exactly the variables that are read', () => {
  expect(inFirstCells(/^\| `[A-Z_]+`[^|]*/gm, /[A-Z_]+/g)).toEqual(Object.keys(variables.shape).sort());
});

test('docs/configuration.md lists exactly the secrets that may come from files', () => {
  const [, listed] = /^These may instead lie in a file.*?: (.*?)\./ms.exec(manual);
  expect(listed.match(/[A-Z_]+/g).sort()).toEqual(SECRETS.toSorted());
});

test('docs/configuration.md gives the defaults that apply', () => {
  for (const [name, value] of Object.entries(parseSettings({}))) {
    if (!Array.isArray(value)) expect(manual).toContain(`| \`${name}\` | \`${value}\` |`);
  }
});

test('docs/configuration.md lists exactly the commands of --help', async () => {
  const { code, stdout } = await runCli(['--help'], {});
  const commands = stdout.split('Commands:')[1]?.match(/(?<=^ {2})(?!help)[a-z-]+/gm);
  expect(code).toBe(0);
  expect(inFirstCells(/^\| `plaudit [^|]*/gm, /[a-z-]+(?=`)/g)).toEqual(commands?.sort());
});

test.each([
  [{ PORT: '80a' }, /PORT must be a whole number from 0 to 65535/],
  [{ PLAUDIT_PARTITIONS: '0' }, /PLAUDIT_PARTITIONS must be a whole number from 1/],
  [{ PLAUDIT_PUBLIC_READS: 'maybe' }, /PLAUDIT_PUBLIC_READS must be true or false/],
  [{ PLAUDIT_PREFIX: 'a;b' }, /PLAUDIT_PREFIX must be up to 32/],
  [{ REDIS_URL: 'localhost:6379' }, /REDIS_URL must be a URL such as redis:/],
  [{ REDIS_URL: 'redis://:%ff@a' }, /REDIS_URL must be .*percent-encoded/],
  [{ REDIS_CLUSTER: 'a' }, /REDIS_CLUSTER must list host:port/],
  [{ REDIS_CLUSTER: 'a:70000' }, /REDIS_CLUSTER must list host:port/],
  [{ REDIS_SENTINELS: 'a:1' }, /REDIS_MASTER_NAME go together. Set both/],
  [{ REDIS_URL: 'redis://a', REDIS_CLUSTER: 'a:1' }, /REDIS_URL and REDIS_CLUSTER are both set. Keep one/],
  [{ REDIS_URL: 'redis://a?ssl=false', REDIS_TLS: 'true' }, /REDIS_URL turns TLS off/],
  [{ REDIS_URL: 'rediss://a?skip_verify=1', REDIS_TLS_VERIFY: 'full' }, /differ on what to verify/],
  [{ REDIS_TLS_VERIFY: 'ca' }, /needs REDIS_TLS_CA_FILE/],
  [{ REDIS_TLS_SERVER_NAME: 'a:6380' }, /REDIS_TLS_SERVER_NAME .* without a port/],
  [{ PLAUDIT_MIN_REPLICAS: '1' }, /PLAUDIT_MIN_REPLICAS needs .* Set REDIS_URL/],
  [{ PLAUDIT_CORS_ORIGINS: 'https://example.com/' }, /PLAUDIT_CORS_ORIGINS .* without a path/],
  [{ PLAUDIT_API_KEYS: 'k', PLAUDIT_ADMIN_KEYS: 'k' }, /Give each role its own/],
])('%j is refused with its name and the remedy', (environment, message) => {
  expect(() => parseSettings(environment)).toThrow(message);
});

test.each([
  ['redis://default:pw@a.example:11000', { tls: false, username: 'default', password: 'pw' }],
  ['rediss://:pw%3D@a.example:6380/0', { tls: true, password: 'pw=', trust: { verify: 'full' } }],
  ['REDISS://a.example', { tls: true }],
  ['valkeys://default:pw@a.example:25061', { tls: true }],
  ['valkey://[::1]/3', { tls: false, layout: { address: { host: '::1', port: 6379 }, db: 3 } }],
  ['redis://a.example?family=6&db=2&username=u&password=p+w', { layout: { family: 6, db: 2 }, password: 'p+w' }],
  ['redis://a.example?TLS=1', { tls: true }],
  ['rediss://a.example?ssl_cert_reqs=CERT_NONE', { trust: { verify: 'none' } }],
  ['rediss://a.example?skip_verify=true', { trust: { verify: 'none' } }],
  ['rediss://a.example?verifyPeer=FULL', { trust: { verify: 'full' } }],
])('REDIS_URL=%s means what it means to the client that it was written for', (REDIS_URL, meaning) => {
  expect(redisSettings(parseSettings({ REDIS_URL }))).toMatchObject(meaning);
});

test.each([
  ['a.example:6380,password=hunter2,ssl=True,abortConnect=False', /must be a URL .* rediss:/],
  ['redis://a.example,password=hunter2,ssl=True', /options in its host/],
  ['redis://user:12?hunter2=x@a.example', /Percent-encode/],
  ['redis://:hunter2@a.example?sslmode=require', /security option "sslmode"/],
  ['rediss://:hunter2@a.example?ssl_ca_certs=/ca.pem', /security option "ssl_ca_certs".*REDIS_TLS_/],
  ['rediss://a.example?tls[rejectUnauthorized]=false', /security option/],
  ['redis://a.example?auth=hunter2', /security option "auth"/],
  ['rediss://a.example/#insecure', /security option "insecure"/],
  ['redis://a.example?tls=RedisCloudFixed', /"tls", which must be/],
  ['rediss://a.example?ssl=false', /"ssl", which contradicts/],
  ['redis://a.example?tls=true&tls=false', /"tls", which contradicts/],
  ['redis://:hunter2@a.example?password=hunter22', /"password", which contradicts/],
  ['redis://a.example/1?db=2', /"db", which contradicts/],
  ['redis://a.example?ssl_cert_reqs=required', /plain text. Start it with rediss:/],
])('REDIS_URL=%s is refused, and its password not shown', (REDIS_URL, message) => {
  expect(() => parseSettings({ REDIS_URL })).toThrow(message);
  expect(() => parseSettings({ REDIS_URL })).not.toThrow('hunter2');
});

test('wrong settings stop the start before a store is set up, all named at once and no password shown', async () => {
  const dataDir = join(tempDir('settings'), 'data');
  const ended = await runCli(['start'], { PLAUDIT_DATA_DIR: dataDir, PORT: 'x', DATABASE_URL: 'oracle://u:hunter2@h' });
  expect(ended).toEqual(failure(1, /^PORT must .*\nDATABASE_URL must be a URL such as .*\n$/));
  expect(ended.stderr).not.toContain('hunter2');
  expect(existsSync(dataDir)).toBe(false);
});

test.each(['start', 'serve'])('%s refuses to listen beyond loopback without credentials', async (command) => {
  const ended = await runCli([command], installation('mysql', { HOST: '0.0.0.0' }));
  expect(ended).toEqual(failure(1, /HOST is 0.0.0.0.*Set PLAUDIT_ADMIN_KEYS/));
});

test('a database that does not answer stops a command with its variable', async () => {
  const env = installation('mysql', { DATABASE_URL: `mysql://root@127.0.0.1:${await freePort()}/plaudit` });
  expect(await runCli(['status'], env)).toMatchObject(failure(1, /Cannot use the database.*Check DATABASE_URL/));
});

test('another PLAUDIT_PARTITIONS than at the first start is refused', async () => {
  const { env } = await startPlaudit(installation(), { worker: false });
  const ended = await runCli(['work'], { ...env, PLAUDIT_PARTITIONS: '8' });
  expect(ended).toEqual(failure(1, /PLAUDIT_PARTITIONS is 8.*Set it to 4/));
});

test.each([
  [['strat'], 2, /unknown command/],
  [['rebuild'], 2, /Name one projection/],
  [['import', '-', '--board', 'b', '--zone', 'Mars'], 2, /--zone must be a time zone/],
  [['import', 'absent.csv', '--board', 'b'], 1, /Cannot read absent.csv/],
  [['status'], 1, /Set REDIS_URL and DATABASE_URL, or run "plaudit start"/],
])('%j exits with %i', async (args, code, message) => {
  expect(await runCli(args, { PLAUDIT_DATA_DIR: tempDir('unused') })).toEqual(failure(code, message));
});

test.each(DATABASES)(
  'of migrations that race on %s one applies them, and a later one does nothing',
  async (database) => {
    const env = installation(database);
    const upToDate = { code: 0, stdout: 'The database is up to date.\n' };
    const raced = await Promise.all([runCli(['migrate'], env), runCli(['migrate'], env)]);
    raced.sort((a, b) => a.stdout.localeCompare(b.stdout));
    expect(raced).toMatchObject([{ code: 0, stdout: expect.stringMatching(/^Applied 001/) }, upToDate]);
    expect(await runCli(['migrate'], env)).toMatchObject(upToDate);
  },
);

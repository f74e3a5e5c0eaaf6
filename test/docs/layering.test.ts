import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

/** From the top down. A folder with an index.ts is a room, which the others enter by that file alone. */
const LAYERS = [
  'src/cli/',
  'src/testing/',
  'src/demo/',
  'src/http/',
  'src/jobs/',
  'src/telemetry/',
  'src/delivery/',
  'src/app/',
  'src/queries/',
  'src/settings/',
  'src/transfer/',
  'projections/',
  'src/projector/live/',
  'src/projector/replay/',
  'src/projector/progress/',
  'src/projector/projections.ts',
  'src/projector/commit/',
  'src/projector/generations/',
  'src/projector/load.ts',
  'src/projector/definition.ts',
  'src/log/checks/',
  'src/log/log.ts',
  'src/log/throttle.ts',
  'src/log/recovery/',
  'src/log/write/',
  'src/log/voters/',
  'src/log/append/',
  'src/log/state/',
  'src/log/streams/',
  'src/log/gate/',
  'src/log/pairing/',
  'src/log/archive/',
  'src/log/partitions.ts',
  'src/stores/',
  'src/domain/',
];
const OUTSIDE_THE_SERVER = /^src\/(client\/|web\/|index\.ts)/;

function importsIn(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => join(folder, file))
    .flatMap((file) =>
      [...readFileSync(file, 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => ({
        file,
        imported: join(dirname(file), path),
      })),
    );
}

const layerOf = (file: string) => LAYERS.findIndex((layer) => file.startsWith(layer));
const imports = [...importsIn('src'), ...importsIn('projections')].filter(({ file }) => !OUTSIDE_THE_SERVER.test(file));

test('imports run one way', () => {
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(({ file }) => layerOf(file) < 0)).toEqual([]);
  expect(imports.filter(({ file, imported }) => layerOf(imported) < layerOf(file))).toEqual([]);
});

test('a room is entered by its index', () => {
  const rooms = LAYERS.filter((layer) => layer.startsWith('src/') && existsSync(`${layer}index.ts`));
  expect(rooms.length).toBeGreaterThan(15);
  for (const room of rooms) {
    const entering = imports.filter(({ file, imported }) => imported.startsWith(room) && !file.startsWith(room));
    expect(entering.filter(({ imported }) => imported !== `${room}index.ts`)).toEqual([]);
  }
});

test('the manual names only files that exist', () => {
  const named = ['README.md', ...readdirSync('docs').map((page) => `docs/${page}`)]
    .filter((page) => page.endsWith('.md'))
    .flatMap(
      (page) => readFileSync(page, 'utf8').match(/(?<=`)(src|projections|test|chaos|bench)\/[\w./-]+(?=`)/g) ?? [],
    );
  expect(named.length).toBeGreaterThan(20);
  expect(named.filter((path) => !existsSync(path))).toEqual([]);
});

test('the client and the auditor share no code with the server', () => {
  expect(importsIn('src/client').filter(({ imported }) => !imported.startsWith('src/client/'))).toEqual([]);
  expect(importsIn('chaos/audit').filter(({ imported }) => !imported.startsWith('chaos/'))).toEqual([]);
});

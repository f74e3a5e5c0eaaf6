import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const LAYERS = [
  'src/cli',
  'src/demo',
  'src/http',
  'src/service',
  'src/transfer',
  'projections',
  'src/projector',
  'src/log',
  'src/stores',
  'src/domain',
];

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

const layerOf = (file: string) => LAYERS.findIndex((layer) => file.startsWith(`${layer}/`));

test('imports run one way', () => {
  const imports = [...importsIn('src'), ...importsIn('projections')].filter(
    ({ file, imported }) => layerOf(file) >= 0 && layerOf(imported) >= 0,
  );
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(({ file, imported }) => layerOf(imported) < layerOf(file))).toEqual([]);
});

test('the client and the auditor share no code with the server', () => {
  expect(importsIn('src/client').filter(({ imported }) => !imported.startsWith('src/client/'))).toEqual([]);
  expect(importsIn('chaos/audit').filter(({ imported }) => !imported.startsWith('chaos/'))).toEqual([]);
});

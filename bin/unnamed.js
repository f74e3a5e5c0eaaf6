// A module hook. tsx has esbuild name each function as it is made, which slows every request and which only code that
// is minified needs. This empties the helper that does it, and keeps its length for the source map.

const NAMING = '__defProp(target,"name",{value,configurable:true})';

export async function load(url, context, next) {
  const loaded = await next(url, context);
  if (!url.endsWith('.ts') || typeof loaded.source !== 'string') return loaded;
  return { ...loaded, source: loaded.source.replace(NAMING, 'target'.padEnd(NAMING.length)) };
}

/**
 * Points a view at another table. Where the table has all of the view's columns, the view is changed in place, with
 * new columns last, and keeps all that hangs on it. Otherwise PostgreSQL only lets it be dropped and made anew: its
 * grants are then given again, and a view that depends on it stops the change, since that is not ours to drop.
 * Citus asks the same of a view that goes from a distributed table to a local one.
 */
export function replaceView(view: string, table: string): string {
  return `DO $$
DECLARE
  old regclass := to_regclass('${view}');
  options text := (SELECT 'WITH (' || array_to_string(reloptions, ', ') || ')' FROM pg_class WHERE oid = old);
  columns text;
  grants text[];
  statement text;
BEGIN
  SELECT string_agg(quote_ident(attname), ', ' ORDER BY kept.attnum, given.attnum) INTO columns
  FROM pg_attribute given LEFT JOIN (SELECT attname, attnum FROM pg_attribute WHERE attrelid = old) kept USING (attname)
  WHERE attrelid = '${table}'::regclass AND given.attnum > 0 AND NOT attisdropped;
  statement := format('CREATE OR REPLACE VIEW ${view} %s AS SELECT %s FROM ${table}', options, columns);
  EXECUTE statement;
EXCEPTION WHEN invalid_table_definition OR feature_not_supported THEN
  SELECT array_agg(format('GRANT %s %s ON ${view} TO %s %s', privilege_type, target,
    CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
    CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)) INTO grants
  FROM (
    SELECT '' AS target, relacl AS acl FROM pg_class WHERE oid = old
    UNION ALL
    SELECT format('(%I)', attname), attacl FROM pg_attribute
    WHERE attrelid = old AND attname IN (SELECT attname FROM pg_attribute WHERE attrelid = '${table}'::regclass)
  ) lists, aclexplode(acl);
  DROP VIEW ${view};
  EXECUTE statement;
  FOREACH statement IN ARRAY coalesce(grants, '{}') LOOP EXECUTE statement; END LOOP;
END $$`;
}

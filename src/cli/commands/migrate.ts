import type { Command } from 'commander';
import { connectSql } from '../../app/index.ts';
import { migrate } from '../../stores/sql/migrate.ts';
import { print, say } from '../output.ts';
import { readSettings, withRunningStores } from '../service.ts';

export function addMigrate(program: Command): void {
  program
    .command('migrate')
    .description('apply the SQL migrations, as start, serve and work also do')
    .action(async () => {
      const settings = await withRunningStores(readSettings(), false);
      const sql = await connectSql(settings, 'DATABASE_URL', say);
      const applied = await migrate(sql, settings.PLAUDIT_PREFIX).finally(() => sql.close());
      print(applied.length > 0 ? `Applied ${applied.join(', ')}.` : 'The database is up to date.');
    });
}

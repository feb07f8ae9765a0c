// A small application with extensions, whose Extensions screen is its command line.
// It needs ext on the PATH, and installs into ./plugins. Ctrl-C cancels a download.
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Extensions } from './extensions.mjs';

const extensions = new Extensions({
  program: 'ext',
  config: fileURLToPath(new URL('settings.yaml', import.meta.url)),
  dir: path.resolve('plugins'),
  hostVersion: '2.0.0',
});

const cancel = new AbortController();
process.once('SIGINT', () => cancel.abort());
const withProgress = {
  signal: cancel.signal,
  onProgress: event => console.error(`${event.id}: ${event.progress}%, ${event.bytes} of ${event.total} bytes`),
};

const commands = {
  async start() {
    try {
      for (const change of await extensions.applyUpdates()) console.log(`Updated ${change.id} to ${change.to}`);
    } catch (error) {
      console.error(`The update failed, so the old versions stay: ${error.message}`);
    }
    for (const { id, version, loadDir, dataDir, manifest } of await extensions.loadOrder()) {
      // "main" is this application's own key in the manifest. ext passes on any that it does not know.
      if (manifest?.main) (await import(pathToFileURL(path.join(loadDir, manifest.main)))).activate({ dataDir });
      console.log(`Loaded ${id} ${version}`);
    }
  },
  async list() {
    for (const row of await extensions.list()) console.log(`${row.displayName} ${row.version}${row.enabled ? '' : ' (disabled)'}`);
  },
  async search(...words) {
    for (const row of await extensions.search(words.join(' '))) console.log(`${row.id} ${row.version} [${row.installed ? 'installed' : 'install'}]`);
  },
  async readme(id) {
    process.stdout.write(await extensions.readme(id));
  },
  async install(id) {
    const size = (await extensions.preview(id)).reduce((sum, change) => sum + change.size, 0);
    console.log(`Downloading ${size} bytes`);
    for (const change of (await extensions.install(id, withProgress)).changes) console.log(`Installed ${change.id} ${change.to}`);
  },
  async uninstall(id) {
    for (const change of (await extensions.uninstall(id)).changes) console.log(`Removed ${change.id}`);
  },
  async update() {
    for (const change of await extensions.downloadUpdates(withProgress)) console.log(`${change.id} ${change.to} is ready for the next start`);
  },
};

const [name = 'start', ...args] = process.argv.slice(2);
try {
  if (!Object.hasOwn(commands, name)) throw new Error(`The commands are: ${Object.keys(commands).join(', ')}`);
  await commands[name](...args);
} catch (error) {
  const isNeeded = name === 'uninstall' && error.code === 'unresolvable';
  console.error(isNeeded ? `These extensions are in the way: ${error.ids.join(', ')}` : error.message);
  process.exitCode = 1;
}

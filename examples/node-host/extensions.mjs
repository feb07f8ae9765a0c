// What an application needs to build an Extensions screen on ext. Copy this file, and ship ext and a settings file with it.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import readline from 'node:readline';

export class Extensions {
  // program is the path of ext, config that of its settings file, and dir the folder to install into.
  constructor({ program, config, dir, hostVersion }) {
    this.program = program;
    this.flags = ['--isolated', '--config', config, '--dir', dir, '--host-version', hostVersion, '--json', '--progress', 'json'];
    this.updateMarker = path.join(dir, '.update-at-next-start');
  }

  // Runs one command and returns its JSON document. A failure throws an Error with ext's code, hint and ids.
  // The arguments come after "--", so that text which a user typed is never read as a flag.
  run(command, args = [], { onProgress, signal } = {}) {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const child = spawn(this.program, [...command, ...this.flags, '--', ...args], { stdio: ['ignore', 'pipe', 'pipe'], windowsHide: true });
      const cancel = () => child.kill();
      signal?.addEventListener('abort', cancel);
      let output = '';
      child.stdout.setEncoding('utf8').on('data', text => { output += text; });
      readline.createInterface({ input: child.stderr }).on('line', line => {
        const event = parseOrNull(line);
        if (event?.status) onProgress?.(event);
      });
      child.on('error', reject).on('close', exitCode => {
        signal?.removeEventListener('abort', cancel);
        const document = parseOrNull(output);
        if (exitCode === 0) return resolve(document);
        // A process that was killed, as a cancel does on Windows, leaves no document.
        const error = document?.error ?? { code: signal?.aborted ? 'interrupted' : 'failed', message: 'ext was stopped', ids: [] };
        reject(Object.assign(new Error(), error));
      });
    });
  }

  async list() { return (await this.run(['list'])).extensions; }
  async loadOrder() { return (await this.run(['list', '--load-order'])).extensions; }
  async search(text) { return (await this.run(['query', '--compatible'], text.split(/\s+/).filter(Boolean))).extensions; }
  async readme(id) { return (await this.run(['info', '--readme'], [id])).readme; }
  async preview(id) { return (await this.run(['install', '--dry-run'], [`${id}@latest`])).changes; }
  install(id, options) { return this.run(['install'], [`${id}@latest`], options); }
  uninstall(id, { withDependents = false } = {}) { return this.run(['uninstall', `--cascade=${withDependents}`], [id]); }

  // Downloads the updates while the extensions are in use, and changes none of them.
  async downloadUpdates(options) {
    const { changes } = await this.run(['update', '--download-only'], [], options);
    if (changes.length > 0) fs.writeFileSync(this.updateMarker, '');
    return changes;
  }

  // Applies the downloaded updates, without the network. Call it before any extension is loaded.
  async applyUpdates() {
    if (!fs.existsSync(this.updateMarker)) return [];
    // An update that fails is not tried again at every start.
    fs.rmSync(this.updateMarker);
    return (await this.run(['update', '--offline'])).changes;
  }
}

// Warnings and the output of hooks share stderr with the events, so a line need not be JSON.
function parseOrNull(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

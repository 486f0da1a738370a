// `npm install --global` of a clone or a git URL runs the build, but leaves out the tools that the build needs.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const { npm_config_global, npm_config_install_links, npm_execpath, _PACOTE_NO_PREPARE_ } = process.env;

if (npm_config_global === 'true') {
  // That variable marks npm's preparation of a git URL, which would install a link to a clone that it then deletes.
  if (_PACOTE_NO_PREPARE_ && npm_config_install_links !== 'true') {
    console.error('To install dedisp globally from a git URL, add --install-links to the npm command.');
    process.exit(1);
  }
  if (!existsSync('node_modules/assemblyscript')) {
    const args = ['ci', '--global=false', '--prefix=.', '--include=dev', '--ignore-scripts', '--no-audit'];
    execFileSync(process.execPath, [npm_execpath, ...args], { stdio: 'inherit' });
  }
}

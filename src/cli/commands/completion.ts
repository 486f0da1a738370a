import { Argument, Command, type Option } from 'commander';
import { shellQuoted } from '../../formats/shell.js';
import { COMMAND_SUMMARIES, loadCommand } from '../commands.js';

const EXAMPLES = `
Examples:
  source <(dedisp completion bash)                in ~/.bashrc
  dedisp completion zsh > "\${fpath[1]}/_dedisp"`;

export function define(command: Command): void {
  command
    .description('Prints a script that completes commands, flags and their choices in a shell.')
    .addArgument(new Argument('<shell>', 'the shell').choices(['bash', 'zsh']))
    .addHelpText('after', EXAMPLES)
    .action(async (shell: string) => {
      const commands = await Promise.all(Object.keys(COMMAND_SUMMARIES).map(definedCommand));
      process.stdout.write((shell === 'bash' ? bashScript : zshScript)(commands));
    });
}

async function definedCommand(name: string): Promise<Command> {
  const command = new Command(name);
  (await loadCommand(name)).define(command);
  return command;
}

function optionsOf(command: Command): Option[] {
  return command.createHelp().visibleOptions(command);
}

/** As the help shows them, which for the drop-ins is with one dash. */
function namesOf({ flags }: Option): string[] {
  return flags.split(/[ ,]+/).filter((word) => word.startsWith('-'));
}

/** Whatever is no command, flag or choice falls back to file names. */
function bashScript(commands: readonly Command[]): string {
  const choices = commands.flatMap((command) =>
    optionsOf(command).flatMap((option) =>
      namesOf(option).flatMap((name) =>
        option.argChoices
          ? `    ${shellQuoted(`${command.name()} ${name}`)}) words=${shellQuoted(option.argChoices.join(' '))} ;;`
          : [],
      ),
    ),
  );
  const flags = commands.map(
    (command) =>
      `    ${command.name()}) words=${shellQuoted(optionsOf(command).flatMap(namesOf).join(' '))} ;;`,
  );
  return `_dedisp() {
  local word=\${COMP_WORDS[COMP_CWORD]} words=
  ((COMP_CWORD == 1)) && words=${shellQuoted(commands.map((command) => command.name()).join(' '))}
  case "\${COMP_WORDS[1]} \${COMP_WORDS[COMP_CWORD-1]}" in
${choices.join('\n')}
  esac
  [[ $word == -* ]] && case \${COMP_WORDS[1]} in
${flags.join('\n')}
  esac
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _dedisp dedisp
`;
}

function zshScript(commands: readonly Command[]): string {
  const specOf = (option: Option, name: string): string => {
    const action = option.argChoices ? `(${option.argChoices.join(' ')})` : '_files';
    const value = option.required ? `:value:${action}` : '';
    return shellQuoted(`*${name}[${option.description.replace(/[[\]\\]/g, '\\$&')}]${value}`);
  };
  const cases = commands.map((command) => {
    const specs = optionsOf(command).flatMap((option) => namesOf(option).map((name) => specOf(option, name)));
    return `  ${command.name()}) _arguments ${[...specs, "'*:file:_files'"].join(' \\\n    ')} ;;`;
  });
  const summaries = Object.entries(COMMAND_SUMMARIES).map(([name, summary]) =>
    shellQuoted(`${name}:${summary}`),
  );
  return `#compdef dedisp
if ((CURRENT == 2)); then
  local -a subcommands=(${summaries.join('\n    ')})
  _describe command subcommands
  return
fi
shift words
((CURRENT--))
case $words[1] in
${cases.join('\n')}
esac
`;
}

# shellcheck shell=bash
# Bash completion for allot. It asks allot itself for the commands, options, choices and strategies.

# _allot_choices PROGRAM COMMAND OPTION prints the names in that option's help, which ends in "a, b or c."
_allot_choices() {
  "$1" "$2" --help | tr -s ' \n' ' ' | sed -E "s/.* $3 [A-Z]+ ([^.]*)\..*/\1/; s/.*: //; s/\(the default\)|,| or / /g"
}

_allot() {
  local current=${COMP_WORDS[COMP_CWORD]} words=""
  case $3 in
    --solver | --engine | --shape) words=$(_allot_choices "$1" solve "$3") ;;
    --decimal) words="point comma" ;;
    --family) words=$(_allot_choices "$1" compare "$3") ;;
    --strategy) words=$("$1" strategies | grep -o '^[a-z-]\+') ;;
    new) words="scenario strategy model" ;;
    *)
      local commands
      commands=$("$1" --help | sed -n 's/^  \([a-z]\+\) .*/\1/p')
      if ((COMP_CWORD == 1)); then
        words=$commands
      elif [[ $current == -* ]] && grep -qxF -- "${COMP_WORDS[1]}" <<<"$commands"; then # Never run a script.
        words=$("$1" "${COMP_WORDS[1]}" --help | sed -n 's/^   \(-h, \)\?\(--[a-z-]\+\).*/\2/p')
      fi
      ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _allot allot

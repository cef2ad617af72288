# shellcheck shell=bash
# Bash completion for allot. It asks allot itself for the commands, options and strategies.
_allot() {
  local current=${COMP_WORDS[COMP_CWORD]} words=""
  case $3 in
    --solver) words="auto exact epa epa-random optimistic greedy" ;;
    --engine) words="knapsack glpk" ;;
    --shape) words="monotone concave" ;;
    --decimal) words="point comma" ;;
    --family) words="datacenter cliffs concave steps" ;;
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

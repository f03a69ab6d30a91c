# bash completion for ipmievctl, which works out the choices itself. It never contacts a BMC.

_ipmievctl() {
  local words=() word glue=
  # Bash splits HOST:PORT and NAME=VALUE in three.
  for word in "${COMP_WORDS[@]:0:COMP_CWORD+1}"; do
    if [[ $glue || $word == [:=] ]]; then words[-1]+=$word; else words+=("$word"); fi
    [[ $word == [:=] ]] && glue=1 || glue=
  done
  # Through a pipe, which keeps a typed password out of the process list.
  mapfile -t COMPREPLY < <(printf '%s\0' "${words[@]:1}" |
    SHELL=bash ZSH_NAME= "${words[0]/#\~/$HOME}" --get-yargs-completions 2>/dev/null)
  case ${COMPREPLY[0]-} in
    :files | :folders)
      compopt -o filenames 2>/dev/null
      mapfile -t COMPREPLY < <(compgen -f -- "${word#=}")
      ;;
    :hosts) COMPREPLY=() ;;
    *=) compopt -o nospace 2>/dev/null ;;
  esac
  return 0
}

complete -F _ipmievctl ipmievctl

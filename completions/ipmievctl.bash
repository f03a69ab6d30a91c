# bash completion for ipmievctl. It never contacts a BMC.

_ipmievctl() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
  local commands='sel sdr sensor event mc bmc chassis power fru raw i2c exec dtc status history backup forget doctor decode simulate'
  local power='status on off cycle reset soft diag'
  local valued=' -H -I -p -d -U -P -f -k -y -A -C -L -o -O -S -m -t -b -T -B -l -N -R --config --statedir '
  local -A own_flags=(
    [dtc]='--width --count --card --bridge --target --channel --transit --transitchannel --access --bus
      --slave --port --replybyte --writecommand --byteorder'
    [history]='--host --since --until --severity --sensor --limit --follow'
    [status]='--alive'
    [backup]='--daemon'
    [simulate]='--interval'
  )
  local typed=() choices='' word index
  COMPREPLY=()

  # The words so far, without flags and their values. Bash splits HOST:PORT and NAME=VALUE in three.
  for ((index = 1; index < COMP_CWORD; index++)); do
    word=${COMP_WORDS[index]}
    case $word in
      --json | --alive | --follow | --help | --version) ;;
      --* | : | =) [[ ${COMP_WORDS[index + 1]} == = ]] || ((index++)) ;;
      -*) [[ $valued == *" $word "* ]] && ((index++)) ;;
      *) typed+=("$word") ;;
    esac
  done

  if ((index > COMP_CWORD)); then
    case $previous in
      -f | -O | -S | --config | --statedir) choices=FILE ;;
      -I) choices='open lan lanplus' ;;
      -A) choices='none password md2 md5 oem' ;;
      -C) choices='0 1 2 3 6 7 8 11 12 15 16 17' ;;
      -L) choices='callback user operator administrator oem' ;;
      -o) choices='list supermicro intelwv2 intelplus icts ibm i82571spt kontron quanta authcap noauthcodecheck nochecksumcheck' ;;
      --severity) choices='notice warning err crit alert' ;;
      --width) choices='8 16 32' ;;
      --bridge) choices='single double' ;;
      --access) choices='nat i2c amc13' ;;
      --byteorder) choices='little big' ;;
    esac
  elif [[ $current == -* ]]; then
    choices="$valued -E -a -K -Y -4 -6 -c -Z -v -V -h --json --help --version ${own_flags[${typed[0]:-none}]-}"
  else
    local IFS=$' \t\n'
    case "${typed[*]}" in
      '') choices="$commands help" ;;
      help) choices=$commands ;;
      sel) choices='info list elist get delete clear save add writeraw readraw ereadraw time' ;;
      'sel list' | 'sel elist') choices='first last' ;;
      'sel time') choices='get set' ;;
      'sel time set') choices='now' ;;
      'sel save' | 'sel add' | 'sel '*raw | 'sdr dump' | 'event file' | exec) choices=FILE ;;
      sdr) choices='list elist type entity get info dump' ;;
      'sdr list' | 'sdr elist') choices='all full compact event mcloc fru generic' ;;
      sensor) choices='list get reading thresh' ;;
      'sensor thresh '*) ((${#typed[@]} == 3)) && choices='lnr lcr lnc unc ucr unr lower upper' ;;
      event) choices='1 2 3 file' ;;
      'event '*) ((${#typed[@]} == 2)) && choices='list' || choices='assert deassert' ;;
      mc | bmc) choices='info guid getenables setenables reset' ;;
      *'mc guid') choices='auto smbios ipmi rfc4122 dump' ;;
      *'mc reset') choices='warm cold' ;;
      *'mc setenables'*)
        choices='recv_msg_intr= event_msg_intr= event_msg= system_event_log= oem0= oem1= oem2='
        ;;
      chassis) choices='status power identify poh restart_cause' ;;
      power | 'chassis power') choices=$power ;;
      'chassis identify') choices='force' ;;
      fru) choices='print' ;;
      i2c) choices='bus=public chan=' ;;
      dtc) choices='read write dump' ;;
    esac
  fi

  if [[ $choices == FILE ]]; then
    compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen -f -- "$current")
  else
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
    [[ ${COMPREPLY[0]-} == *= ]] && compopt -o nospace 2>/dev/null
  fi
  return 0
}

complete -F _ipmievctl ipmievctl

# Bash completion for odec. The words come from the program's own help.
# shellcheck shell=bash

_odec() {
    local odec=$1 word=$2 before=$3 command=run commands words=() choices
    if [[ $word == = ]]; then
        word=
    elif [[ $before == = ]]; then
        before=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    commands=$("$odec" --help | awk '/^Commands/ { on = 1; next } /^$/ { on = 0 } on { print $1 }')
    if ((COMP_CWORD > 1)) && grep -qxF -e "${COMP_WORDS[1]}" <<<"$commands"; then command=${COMP_WORDS[1]}; fi

    # A value that the help writes as a|b|c is a choice.
    choices=$("$odec" "$command" --help | awk -v flag="$before" '$1 == flag && $2 ~ /^[a-z]+\|/ { print $2 }')
    if [[ $choices ]]; then
        words=("${choices//|/ }")
    elif [[ $word == -* ]]; then
        words=(--help "$("$odec" "$command" --help | sed -n 's/^  \(-.,\)\?\(--[a-z-]*\).*/\2/p')")
    elif [[ $before == --method || $before == --methods || $before == analyze || $before == stability ]]; then
        words=("$("$odec" methods | awk 'NR > 1 { print $1 }')")
    elif [[ $command == show && $COMP_CWORD == 3 ]]; then
        words=(jacobian derivatives split llvm)
    elif ((COMP_CWORD == 1)); then
        mapfile -t COMPREPLY < <(compgen -W "$commands" -- "$word"; compgen -f -X '!*.ode' -- "$word"; compgen -d -- "$word")
        return
    fi
    # With no match, the shell offers files.
    mapfile -t COMPREPLY < <(compgen -W "${words[*]}" -- "$word")
}

complete -o default -o filenames -F _odec odec

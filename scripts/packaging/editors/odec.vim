" Syntax of odec's model language. Copy it to ~/.vim/syntax/, and add to your vimrc:
"   autocmd BufNewFile,BufRead *.ode setfiletype odec
if exists("b:current_syntax")
  finish
endif

syntax match odecFunction "\<\h\w*\ze(\%(0)\s*=\)\@!"
syntax match odecDerivative "\<\h\w*\ze\%(\[[^]]*\]\)*'"
syntax match odecNumber "\<\d\+\%(\.\.\@!\d*\)\=\%([eE][-+]\=\d\+\)\=\|\.\@1<!\.\d\+\%([eE][-+]\=\d\+\)\="
syntax keyword odecWord for in if and or not stop after from to
syntax keyword odecConstant t pi
" No word is reserved: these are keywords only at the start of a statement that does not define them.
syntax match odecStatement "\%(^\|;\)\s*\zs\%(const\|param\|init\|let\|func\|output\|nonnegative\|time\|solver\|when\|at\|every\|table\|history\|unknown\|noise\|next\)\>\%(\s*[=']\)\@!"
syntax match odecText +"[^"]*"+
syntax match odecComment "#.*" contains=@Spell

highlight default link odecFunction Function
highlight default link odecDerivative Identifier
highlight default link odecNumber Number
highlight default link odecWord Keyword
highlight default link odecConstant Constant
highlight default link odecStatement Statement
highlight default link odecText String
highlight default link odecComment Comment

let b:current_syntax = "odec"

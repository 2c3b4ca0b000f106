// A formula of XPPAUT's dialect, in lower case and without its blanks.
//
// XPPAUT tells the kinds of line apart by single characters and expands arrays as text, which no grammar describes:
// compiler/xppaut does that first. Every operator is left-associative, and comparisons bind as tightly as powers.
grammar Xppaut;

formula : body=sum EOF ;

sum     : operands+=product (operators+=(PLUS | MINUS | OR) operands+=product)* ;
product : operands+=chain (operators+=(STAR | SLASH | AND) operands+=chain)* ;

// The signs of the first operand apply to the whole chain: -2^2 is -4, and -1<0 is -(1<0).
chain
    : operands+=operand
      (operators+=(POWER | LESS | LESS_EQUAL | GREATER | GREATER_EQUAL | EQUAL | UNEQUAL) operands+=operand)*
    ;

operand
    : signs+=(PLUS | MINUS | NOT)*
      ( word=(NUMBER | INDEX)
      | word=NAME (call='(' (parts+=sum (',' parts+=sum)*)? ')')?
      | word=IF '(' parts+=sum ')' THEN '(' parts+=sum ')' ELSE '(' parts+=sum ')'
      | word=SUM '(' parts+=sum ',' parts+=sum ')' OF '(' parts+=sum ')'
      | word='(' parts+=sum ')'
      )
    ;

IF : 'if' ;
THEN : 'then' ;
ELSE : 'else' ;
SUM : 'sum' ;
OF : 'of' ;
NOT : 'not' | '!' ;
INDEX : 'i\'' ;
PLUS : '+' ;
MINUS : '-' ;
OR : '|' '|'? ;
STAR : '*' ;
SLASH : '/' ;
AND : '&' '&'? ;
POWER : '^' | '**' ;
LESS : '<' ;
LESS_EQUAL : '<=' ;
GREATER : '>' ;
GREATER_EQUAL : '>=' ;
EQUAL : '==' ;
UNEQUAL : '!=' ;
COMMA : ',' ;
OPEN : '(' ;
CLOSE : ')' ;

NUMBER : ([0-9]+ ('.' [0-9]*)? | '.' [0-9]+) ('e' [+\-]? [0-9]+)? ;
// The input is UTF-8, a byte at a time.
NAME : [a-z0-9_.\u0080-\u00FF]+ ;

BLANK : ' ' -> skip ;
STRAY : . ;

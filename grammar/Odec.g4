// odec's model language, one statement at a time.
//
// No word but `not` is reserved. compiler/syntax/statements.cpp cuts the tokens into statements, and turns a NAME into
// one of the keywords below only where a name could not stand. Operators are lists, not recursion, so that the
// parser's depth follows the brackets alone.
grammar Odec;

tokens {
    CONST, PARAM, INIT, LET, FUNC, OUTPUT, NONNEGATIVE, HISTORY, UNKNOWN, NOISE, NEXT, TABLE, TIME, SOLVER,
    WHEN, AFTER, AT, EVERY, FROM, TO, FOR, IN, IF, AND, OR, NOT
}

statement
    : ( keyword=(CONST | PARAM | INIT | LET | FUNC | OUTPUT | NONNEGATIVE | HISTORY | UNKNOWN | NOISE | NEXT)
        list=bindings
      | keyword=WHEN condition=expression (AFTER wait=expression)? ':' list=bindings
      | keyword=AT times+=expression (',' times+=expression)* ':' list=bindings
      | keyword=EVERY period=expression (FROM first=expression)? (TO last=expression)? ':' list=bindings
      | keyword=TABLE tables+=table (',' tables+=table)*
      | keyword=TIME from=expression DOTS to=expression
      | keyword=SOLVER settings+=setting (',' settings+=setting)*
      | constraints+=constraint (',' constraints+=constraint)*
      | list=bindings
      ) EOF
    ;

bindings : items+=binding (',' items+=binding)* ;

// x = e, x' = e, dx/dt = e, x(0) = e, g(v, k) = e, or a bare name such as `stop`.
binding : target=reference ('/' by=NAME)? ('=' value=expression)? repeat=loops? ;

constraint : zero=NUMBER '=' value=expression repeat=loops? ;

table
    : target=reference '=' interpolation=NAME
      '(' (texts+=TEXT (',' texts+=TEXT)* | samples+=sample (',' samples+=sample)*) ')' repeat=loops?
    ;
sample : place=expression ':' value=expression repeat=loops? ;

// An item without `=` goes on with the list before it: cd-order = y, z, x.
setting : key=expression ('=' value=expression)? ;

loops : FOR ranges+=range (',' ranges+=range)* (IF filter=expression)? ;
range : index=NAME IN low=expression DOTS high=expression ;

expression  : operands+=conjunction (operators+=OR operands+=conjunction)* ;
conjunction : operands+=comparison (operators+=AND operands+=comparison)* ;
comparison  : nots+=NOT* operands+=sum
              (operators+=(LESS | LESS_EQUAL | GREATER | GREATER_EQUAL | EQUAL | UNEQUAL) operands+=sum)* ;
sum         : operands+=product (operators+=('+' | '-') operands+=product)* ;
product     : operands+=power (operators+=('*' | '/') operands+=power)* ;

// Read from the right, each sign taking in the powers after it: -a^-b^c is -(a^(-(b^c))).
power : operands+=operand (operators+=POWER operands+=operand)* ;

operand : signs+=('+' | '-')* (number=NUMBER | named=reference | '(' inner=expression ')') ;

reference
    : name=NAME ('[' indices+=expression ']')* primes+=PRIME*
      (call='(' (arguments+=expression (',' arguments+=expression)* repeat=loops?)? ')')?
    ;

PLUS : '+' ;
MINUS : '-' ;
STAR : '*' ;
SLASH : '/' ;
POWER : '^' | '**' ;
LESS : '<' ;
LESS_EQUAL : '<=' | '\u2264' ;
GREATER : '>' ;
GREATER_EQUAL : '>=' | '\u2265' ;
EQUAL : '==' ;
UNEQUAL : '!=' | '\u2260' ;
ASSIGN : '=' ;
COMMA : ',' ;
COLON : ':' ;
DOTS : '..' | '\u2026' ;
OPEN : '(' ;
CLOSE : ')' ;
OPEN_INDEX : '[' ;
CLOSE_INDEX : ']' ;
PRIME : ['\u2033] ;
SEMICOLON : ';' ;
NEWLINE : '\n' [\n ]* ;

NUMBER : ([0-9]+ ('.' [0-9]*)? | '.' [0-9]+) ([eE] [+\-]? [0-9]+)? ;
TEXT : '"' ~["\n]* '"' ;
// Keeps 1..N from being read as `1.` and `.N`; it is split into NUMBER and DOTS.
NUMBER_DOTS : [0-9]+ '..' ;

// Which characters past ASCII are letters is left to Unicode's own tables.
NAME : LETTER (LETTER | [0-9])* ;
fragment LETTER : [a-zA-Z_\u0080-\u2025\u2027-\u2032\u2034-\u225F\u2261-\u2263\u2266-\u{10FFFF}] ;

BLANK : (' '+ | '#' ~'\n'*) -> skip ;
STRAY : . ;

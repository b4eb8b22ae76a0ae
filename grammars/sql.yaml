# SQL scripts in SQLite's dialect. Keywords are accepted in any case, and generated in upper case.
start: script
ignore-case: true
skip: '[ \t\r\n\f]+|--[^\n]*|/\*[^*]*\*+([^*/][^*]*\*+)*/'
rules:
  script: [{text: <terminated+>, weight: 10}, <terminated*> <command>, {text: "", weight: 0.01}]
  terminated: [{text: <command> ;, weight: 100}, ;]
  command: [{text: <statement>, weight: 30}, EXPLAIN <statement>, EXPLAIN QUERY PLAN <statement>]
  statement:
    - {text: <select_stmt>, weight: 10}
    - {text: <insert_stmt>, weight: 4}
    - {text: <update_stmt>, weight: 3}
    - {text: <delete_stmt>, weight: 2}
    - {text: <create_table_stmt>, weight: 4}
    - {text: <create_index_stmt>, weight: 2}
    - {text: <create_trigger_stmt>, weight: 2}
    - {text: <alter_table_stmt>, weight: 2}
    - {text: <pragma_stmt>, weight: 2}
    - <create_view_stmt>
    - <create_virtual_table_stmt>
    - <drop_stmt>
    - <transaction_stmt>
    - {text: <attach_stmt>, weight: 0.3}
    - {text: <detach_stmt>, weight: 0.2}
    - {text: <analyze_stmt>, weight: 0.4}
    - {text: <reindex_stmt>, weight: 0.3}
    - {text: <vacuum_stmt>, weight: 0.3}

  # Queries. An optional part that is usually absent is a rule whose empty alternative weighs more.
  select_stmt:
    - {text: <with> <compound_head> <select_core> <order_by> <limit>, weight: 10}
    - <with> <compound_head> <values>
  compound_head:
    - {text: "", weight: 6}
    - <compound_head> <select_core> <compound_operator>
    - {text: <compound_head> <values> <compound_operator>, weight: 0.2}
  compound_operator: [UNION, UNION ALL, INTERSECT, EXCEPT]
  select_core: SELECT <quantifier> <result_columns> <from> <where> <group_by> <having> <window>
  values: VALUES <rows>
  rows: [{text: ( <exprs> ), weight: 2}, "<rows> , ( <exprs> )"]
  quantifier: [{text: "", weight: 8}, DISTINCT, {text: ALL, weight: 0.2}]
  result_columns: [{text: <result_column>, weight: 2}, "<result_columns> , <result_column>"]
  result_column: [{text: <expr> <alias>, weight: 6}, {text: "*", weight: 2}, <table_name> . *]
  alias: [{text: "", weight: 8}, {text: AS <name>, weight: 2}, {text: <bare_alias>, weight: 0.5}]
  from: ["", {text: FROM <join_clause>, weight: 4}]
  join_clause:
    - {text: <table_or_subquery>, weight: 6}
    - "<join_clause> , <table_or_subquery> <join_constraint>"
    - {text: <join_clause> <join_operator> <table_or_subquery> <join_constraint>, weight: 2}
    - {text: <join_clause> NATURAL <join_operator> <table_or_subquery>, weight: 0.5}
  join_operator: [JOIN, INNER JOIN, CROSS JOIN, <join_side> JOIN, <join_side> OUTER JOIN]
  join_side: [{text: LEFT, weight: 2}, RIGHT, FULL]
  join_constraint: ["", ON <expr>, USING ( <column_names> )]
  table_or_subquery:
    - {text: <table> <alias> <indexed_by>, weight: 8}
    - <table> ( <exprs?> ) <alias>
    - {text: ( <select_stmt> ) <alias>, weight: 2}
    - {text: ( <join_clause> ) <alias>, weight: 0.5}
  indexed_by: [{text: "", weight: 30}, INDEXED BY <index_name>, NOT INDEXED]
  where: [{text: "", weight: 2}, WHERE <expr>]
  group_by: [{text: "", weight: 5}, GROUP BY <exprs>]
  having: [{text: "", weight: 15}, HAVING <expr>]
  order_by: [{text: "", weight: 4}, ORDER BY <ordering_terms>]
  ordering_terms: [{text: <ordering_term>, weight: 3}, "<ordering_terms> , <ordering_term>"]
  ordering_term: <expr> <direction> <nulls_order>
  direction: [{text: "", weight: 3}, ASC, DESC]
  nulls_order: [{text: "", weight: 8}, NULLS FIRST, NULLS LAST]
  limit:
    - {text: "", weight: 12}
    - LIMIT <expr>
    - {text: LIMIT <expr> OFFSET <expr>, weight: 0.5}
    - {text: "LIMIT <expr> , <expr>", weight: 0.5}
  with: [{text: "", weight: 15}, WITH <ctes>, WITH RECURSIVE <ctes>]
  ctes: [{text: <cte>, weight: 4}, "<ctes> , <cte>"]
  cte: <table_name> <column_list?> AS <materialized> ( <select_stmt> )
  materialized: [{text: "", weight: 4}, MATERIALIZED, NOT MATERIALIZED]

  # Windows. A frame never ends before it starts.
  window: [{text: "", weight: 20}, WINDOW <named_windows>]
  named_windows: [{text: <named_window>, weight: 3}, "<named_windows> , <named_window>"]
  named_window: <window_name> AS <window_defn>
  window_defn:
    - {text: ( <partition_by> <window_order> <frame> ), weight: 10}
    - ( <window_name> <partition_by> <window_order> <frame> )
  partition_by: [{text: "", weight: 2}, PARTITION BY <exprs>]
  window_order: ["", ORDER BY <ordering_terms>]
  frame: ["", <frame_unit> <frame_extent> <frame_exclude>]
  frame_unit: [RANGE, ROWS, GROUPS]
  frame_extent:
    - <preceding>
    - CURRENT ROW
    - BETWEEN <preceding> AND <expr> PRECEDING
    - BETWEEN <preceding> AND CURRENT ROW
    - BETWEEN <preceding> AND <following>
    - BETWEEN CURRENT ROW AND CURRENT ROW
    - BETWEEN CURRENT ROW AND <following>
    - BETWEEN <expr> FOLLOWING AND <following>
  preceding: [UNBOUNDED PRECEDING, <expr> PRECEDING]
  following: [UNBOUNDED FOLLOWING, <expr> FOLLOWING]
  frame_exclude:
    - {text: "", weight: 4}
    - EXCLUDE NO OTHERS
    - EXCLUDE CURRENT ROW
    - EXCLUDE GROUP
    - EXCLUDE TIES

  # Changing rows.
  insert_stmt:
    - {text: <with> <insert_into> <target> <column_list?> <insert_source> <returning>, weight: 10}
    - <with> <insert_into> <target> <column_list?> DEFAULT VALUES <returning>
  insert_into: [{text: INSERT <or_action> INTO, weight: 6}, REPLACE INTO]
  # After a bare FROM, SQLite would take the ON of an upsert for a join's, so it asks for a WHERE.
  insert_source:
    - {text: <values>, weight: 4}
    - {text: <values> <upsert>, weight: 2}
    - {text: <select_stmt>, weight: 2}
    - <with> <compound_head> SELECT <quantifier> <result_columns> <from> WHERE <expr> <group_by>
      <having> <window> <order_by> <limit> <upsert>
    - {text: <select_stmt> <upsert>, weight: 0.01}
  upsert:
    - {text: ON CONFLICT <conflict_target?> <upsert_action>, weight: 5}
    - ON CONFLICT <conflict_target> <upsert_action> <upsert>
  conflict_target: ( <indexed_columns> ) <where>
  upsert_action: [DO NOTHING, DO UPDATE SET <assignments> <where>]
  update_stmt: <with> UPDATE <or_action> <target> <indexed_by> SET <assignments> <update_from>
    <where> <returning>
  update_from: [{text: "", weight: 5}, FROM <join_clause>]
  assignments: [{text: <assignment>, weight: 3}, "<assignments> , <assignment>"]
  assignment: [{text: <column_name> = <expr>, weight: 6}, <column_list> = <expr>]
  delete_stmt: <with> DELETE FROM <target> <indexed_by> <where> <returning>
  target: [{text: <table>, weight: 10}, <table> AS <name>]
  or_action: [{text: "", weight: 3}, OR <resolution>]
  resolution: [ROLLBACK, ABORT, FAIL, IGNORE, REPLACE]
  returning: [{text: "", weight: 6}, RETURNING <result_columns>]

  # The schema.
  create_table_stmt:
    - text: CREATE <temp> TABLE <if_not_exists> <table> ( <column_defs> <table_constraints> )
        <table_options>
      weight: 5
    - CREATE <temp> TABLE <if_not_exists> <table> AS <select_stmt>
  temp: [{text: "", weight: 10}, TEMP, {text: TEMPORARY, weight: 0.3}]
  if_not_exists: [{text: "", weight: 6}, IF NOT EXISTS]
  table_options: [{text: "", weight: 4}, <table_option>, "<table_option> , <table_option>"]
  table_option: [WITHOUT ROWID, STRICT]
  column_defs: [<column_def>, "<column_defs> , <column_def>"]
  column_def: <column_name> <type_name?> <column_constraint*>
  type_name:
    - {text: <type_words>, weight: 10}
    - <type_words> ( <signed_number> )
    - "<type_words> ( <signed_number> , <signed_number> )"
  type_words: [{text: <bare_alias>, weight: 10}, <type_words> <bare_alias>]
  column_constraint:
    - PRIMARY KEY <direction> <on_conflict>
    - {text: PRIMARY KEY <direction> <on_conflict> AUTOINCREMENT, weight: 0.3}
    - NOT NULL <on_conflict>
    - {text: NULL <on_conflict>, weight: 0.1}
    - UNIQUE <on_conflict>
    - CHECK ( <expr> )
    - DEFAULT <default>
    - COLLATE <collation_name>
    - <references>
    - <generated_always?> AS ( <expr> ) <storage>
    - {text: <deferrable>, weight: 0.3}
    - {text: CONSTRAINT <name>, weight: 0.3}
  default:
    - {text: <literal>, weight: 3}
    - + <literal>
    - "- <literal>"
    - {text: ( <expr> ), weight: 2}
    - {text: <truth>, weight: 0.3}
    - {text: <identifier>, weight: 0.2}
  generated_always: GENERATED ALWAYS
  storage: ["", STORED, VIRTUAL]
  on_conflict: [{text: "", weight: 4}, ON CONFLICT <resolution>]
  table_constraints: [{text: "", weight: 3}, "<table_constraints> , <table_constraint>"]
  table_constraint:
    - PRIMARY KEY ( <indexed_columns> ) <on_conflict>
    - {text: PRIMARY KEY ( <indexed_columns> AUTOINCREMENT ) <on_conflict>, weight: 0.1}
    - UNIQUE ( <indexed_columns> ) <on_conflict>
    - CHECK ( <expr> ) <on_conflict>
    - FOREIGN KEY <column_list> <references> <deferrable?>
    - {text: CONSTRAINT <name> <table_constraint>, weight: 0.5}
  references: REFERENCES <table_name> <column_list?> <reference_option*>
  reference_option:
    - ON DELETE <reference_action>
    - ON UPDATE <reference_action>
    - {text: MATCH <name>, weight: 0.2}
  reference_action: [SET NULL, SET DEFAULT, CASCADE, RESTRICT, NO ACTION]
  deferrable: <not> DEFERRABLE <initially>
  initially: ["", INITIALLY DEFERRED, INITIALLY IMMEDIATE]
  create_index_stmt:
    - CREATE INDEX <if_not_exists> <index> ON <table_name> ( <indexed_columns> ) <where>
    - CREATE UNIQUE INDEX <if_not_exists> <index> ON <table_name> ( <indexed_columns> ) <where>
  indexed_columns: [{text: <expr> <direction>, weight: 2}, "<indexed_columns> , <expr> <direction>"]
  create_view_stmt: CREATE <temp> VIEW <if_not_exists> <table> <column_list?> AS <select_stmt>
  create_virtual_table_stmt:
    - CREATE VIRTUAL TABLE <if_not_exists> <table> USING <module_name>
    - text: CREATE VIRTUAL TABLE <if_not_exists> <table> USING <module_name> ( <module_arguments> )
      weight: 5
  module_arguments: [<module_argument>, "<module_arguments> , <module_argument>"]
  module_argument:
    - {text: <column_def>, weight: 4}
    - {text: <name> = <pragma_value>, weight: 2}
    - {text: + <column_def>, weight: 0.2}
    - {text: <name> =, weight: 0.1}
    - {text: <number>, weight: 0.2}
    - {text: "", weight: 0.1}
  create_trigger_stmt: CREATE <temp> TRIGGER <if_not_exists> <trigger> <trigger_time> <trigger_event>
    ON <table> <for_each_row> <trigger_when> BEGIN <trigger_step+> END
  trigger_time: ["", BEFORE, AFTER, INSTEAD OF]
  trigger_event: [DELETE, INSERT, UPDATE, UPDATE OF <column_names>]
  for_each_row: [{text: "", weight: 3}, FOR EACH ROW]
  trigger_when: [{text: "", weight: 3}, WHEN <expr>]
  # A trigger's statements name bare tables, and return nothing.
  trigger_step:
    - <select_stmt> ;
    - <insert_into> <table_name> <column_list?> <insert_source> ;
    - UPDATE <or_action> <table_name> SET <assignments> <update_from> <where> ;
    - DELETE FROM <table_name> <where> ;
  alter_table_stmt:
    - ALTER TABLE <table> RENAME TO <table_name>
    - ALTER TABLE <table> RENAME <column_word> <column_name> TO <column_name>
    - ALTER TABLE <table> ADD <column_word> <column_def>
    - ALTER TABLE <table> DROP <column_word> <column_name>
  column_word: ["", COLUMN]
  drop_stmt:
    - DROP TABLE <if_exists> <table>
    - DROP VIEW <if_exists> <table>
    - DROP INDEX <if_exists> <index>
    - DROP TRIGGER <if_exists> <trigger>
  if_exists: [{text: "", weight: 3}, IF EXISTS]

  # Transactions and upkeep.
  transaction_stmt:
    - BEGIN <transaction_kind> <transaction_word>
    - COMMIT <transaction_word>
    - {text: END <transaction_word>, weight: 0.3}
    - ROLLBACK <transaction_word>
    - ROLLBACK <transaction_word> TO <savepoint>
    - SAVEPOINT <savepoint_name>
    - RELEASE <savepoint>
  transaction_kind: [{text: "", weight: 2}, DEFERRED, IMMEDIATE, EXCLUSIVE]
  transaction_word: [{text: "", weight: 4}, TRANSACTION, {text: TRANSACTION <name>, weight: 0.2}]
  savepoint: [<savepoint_name>, SAVEPOINT <savepoint_name>]
  pragma_stmt:
    - PRAGMA <schema> <pragma_name>
    - PRAGMA <schema> <pragma_name> = <pragma_value>
    - PRAGMA <schema> <pragma_name> ( <pragma_value> )
  pragma_value:
    - {text: <signed_number>, weight: 5}
    - {text: <name>, weight: 5}
    - "ON"
    - {text: DELETE, weight: 0.3}
    - {text: DEFAULT, weight: 0.3}
  attach_stmt:
    - ATTACH <database_word> <expr> AS <expr>
    - {text: ATTACH <database_word> <expr> AS <expr> KEY <expr>, weight: 0.1}
  detach_stmt: DETACH <database_word> <expr>
  database_word: ["", DATABASE]
  analyze_stmt: ANALYZE <table?>
  reindex_stmt: REINDEX <table?>
  vacuum_stmt: [{text: VACUUM <schema_name?>, weight: 4}, VACUUM <schema_name?> INTO <expr>]

  # Expressions. Levels of precedence are kept apart only where they change what parses:
  # BETWEEN has an AND of its own, and ESCAPE needs its LIKE.
  exprs: [{text: <expr>, weight: 2}, "<exprs> , <expr>"]
  expr: [{text: <predicate>, weight: 16}, <expr> AND <predicate>, <expr> OR <predicate>]
  predicate:
    - {text: <comparison>, weight: 20}
    - <predicate> <equality> <comparison>
    - {text: <predicate> IS <not> <comparison>, weight: 0.5}
    - {text: <predicate> IS <not> DISTINCT FROM <comparison>, weight: 0.2}
    - {text: <predicate> <not> BETWEEN <comparison> AND <comparison>, weight: 0.5}
    - {text: <predicate> <not> <like> <comparison>, weight: 0.7}
    - {text: <predicate> <not> LIKE <comparison> ESCAPE <comparison>, weight: 0.2}
    - {text: <predicate> <postfix>, weight: 1.3}
    - {text: <predicate> <postfix> <operator> <comparison>, weight: 0.05}
  postfix: [{text: <not> IN <in_set>, weight: 9}, ISNULL, NOTNULL, NOT NULL]
  in_set:
    - {text: ( <exprs> ), weight: 6}
    - {text: ( <select_stmt> ), weight: 4}
    - <table>
    - {text: ( ), weight: 0.5}
    - {text: <table> ( <exprs?> ), weight: 0.3}
  not: [{text: "", weight: 3}, NOT]
  equality: [{text: "=", weight: 6}, "==", "!=", "<>"]
  like: [{text: LIKE, weight: 3}, {text: GLOB, weight: 2}, REGEXP, MATCH]
  comparison: [{text: <operand>, weight: 6}, <comparison> <operator> <operand>]
  operator: ["<", "<=", ">", ">=", "&", "|", "<<", ">>", "+", "-", "*", /, "%", "||", "->", "->>"]
  operand:
    - {text: <primary>, weight: 30}
    - <unary_operator> <operand>
    - {text: <primary> <collate+>, weight: 0.5}
  collate: COLLATE <collation_name>
  unary_operator: [{text: "-", weight: 3}, "+", "~", {text: NOT, weight: 2}]
  primary:
    - {text: <literal>, weight: 12}
    - {text: <column>, weight: 10}
    - {text: <function_call>, weight: 5}
    - ( <exprs> )
    - <subquery>
    - {text: EXISTS <subquery>, weight: 0.5}
    - {text: <case>, weight: 0.7}
    - {text: CAST ( <expr> AS <type_name?> ), weight: 0.7}
    - {text: <truth>, weight: 0.4}
    - {text: <parameter>, weight: 0.3}
    - {text: <raise>, weight: 0.1}
  subquery: ( <select_stmt> )
  column:
    - {text: <word>, weight: 20}
    - {text: <table_name> . <column_name>, weight: 3}
    - {text: <schema_name> . <table_name> . <column_name>, weight: 0.3}
  function_call: <function_name> ( <arguments> ) <filter> <over>
  arguments:
    - {text: <quantifier> <exprs>, weight: 10}
    - {text: <quantifier> <exprs> ORDER BY <ordering_terms>, weight: 0.03}  # since 3.44
    - "*"
    - ""
  filter: [{text: "", weight: 15}, FILTER ( WHERE <expr> )]
  over: [{text: "", weight: 6}, OVER <window_defn>, {text: OVER <window_name>, weight: 0.2}]
  case: [CASE <expr?> <when+> END, CASE <expr?> <when+> ELSE <expr> END]
  when: WHEN <expr> THEN <expr>
  raise:
    - RAISE ( IGNORE )
    - "RAISE ( ROLLBACK , <string> )"
    - "RAISE ( ABORT , <string> )"
    - "RAISE ( FAIL , <string> )"
  literal:
    - {text: <number>, weight: 10}
    - {text: <string>, weight: 6}
    - <blob>
    - {text: "NULL", weight: 2}
    - {text: CURRENT_TIME, weight: 0.1}
    - {text: CURRENT_DATE, weight: 0.1}
    - {text: CURRENT_TIMESTAMP, weight: 0.1}
  truth: ["TRUE", "FALSE"]
  signed_number: [{text: <number>, weight: 6}, + <number>, "- <number>"]

  # Names, each kind under a rule of its own, for --where. A name in an expression is a `column`.
  table: <schema> <table_name>
  index: <schema> <index_name>
  trigger: <schema> <trigger_name>
  schema: [{text: "", weight: 20}, <schema_name> .]
  column_list: ( <column_names> )
  column_names: [{text: <column_name>, weight: 2}, "<column_names> , <column_name>"]
  schema_name: <name>
  table_name: <name>
  column_name: <name>
  index_name: <name>
  trigger_name: <name>
  window_name: <name>
  savepoint_name: <name>
  module_name: <name>
  pragma_name: <name>
  collation_name: <bare_alias>
  function_name: <word>
  name:
    - {text: <word>, weight: 1000}
    - {text: <string>, weight: 10}
    - {text: <expression_keyword>, weight: 0.1}
  word: [{text: <identifier>, weight: 1000}, {text: <join_keyword>, weight: 0.1}]
  bare_alias: [{text: <identifier>, weight: 100}, <string>]
  identifier:
    - {regex: '[A-Za-z_][A-Za-z0-9_$]*', weight: 1000}
    - {regex: '([A-Za-z_][A-Za-z0-9_$]*)?[^\x00-\x7F][A-Za-z0-9_$[^\x00-\x7F]]*', weight: 2}
    - {regex: '"([^"\x00]|"")*"', weight: 20}
    - {regex: '`([^`\x00]|``)*`', weight: 5}
    - {regex: '\[[^\]\x00]*\]', weight: 5}
    - <unreserved_keyword>
  # SQLite takes these for names wherever the keyword could not stand.
  unreserved_keyword: [ABORT, ACTION, AFTER, ALWAYS, ANALYZE, ASC, ATTACH, BEFORE, BEGIN, BY,
    CASCADE, COLUMN, CONFLICT, CURRENT, DATABASE, DEFERRED, DESC, DETACH, DO, EACH, END, EXCLUDE,
    EXCLUSIVE, EXPLAIN, FAIL, FILTER, FIRST, FOLLOWING, FOR, GENERATED, GLOB, GROUPS, IF, IGNORE,
    IMMEDIATE, INITIALLY, INSTEAD, KEY, LAST, LIKE, MATCH, MATERIALIZED, "NO", NULLS, OF, OFFSET,
    OTHERS, OVER, PARTITION, PLAN, PRAGMA, PRECEDING, QUERY, RANGE, RECURSIVE, REGEXP, REINDEX,
    RELEASE, RENAME, REPLACE, RESTRICT, ROLLBACK, ROW, ROWID, ROWS, SAVEPOINT, STORED, STRICT, TEMP,
    TEMPORARY, TIES, TRIGGER, UNBOUNDED, VACUUM, VIEW, VIRTUAL, WINDOW, WITH, WITHOUT]
  expression_keyword: [CAST, CURRENT_DATE, CURRENT_TIME, CURRENT_TIMESTAMP, "FALSE", RAISE, "TRUE"]
  join_keyword: [CROSS, FULL, INDEXED, INNER, LEFT, NATURAL, OUTER, RIGHT]

  number:
    - {regex: '[0-9]+', weight: 10}
    - {regex: '([0-9]+\.[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+', weight: 3}
    - {regex: '0[xX][0-9A-Fa-f]{1,16}'}
  string: {regex: "'([^'\\x00]|'')*'"}
  blob: {regex: "[xX]'([0-9A-Fa-f]{2})*'"}
  parameter: {regex: '\?([1-9][0-9]{0,3})?|[:@$][A-Za-z0-9_]+'}

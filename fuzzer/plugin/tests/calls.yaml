rules:
  call: <name>(<arguments?>)
  arguments: [<argument>, "<argument>,<arguments>"]
  argument: [<call>, <number>]
  name: {regex: '[a-z]+'}
  number: {regex: '[0-9]+'}

# mruby with its assertions on, and only the gems that compute: no I/O, printing, time, sleep or exit.
GEMS = %w[
  array-ext class-ext compar-ext compiler enum-chain enum-ext enum-lazy enumerator eval fiber hash-ext
  kernel-ext math metaprog method numeric-ext object-ext objectspace pack proc-ext range-ext sprintf
  string-ext struct symbol-ext toplevel-ext
].freeze

# This release's Rakefile passes options as a last hash, which Ruby 3 no longer takes for keywords.
FileUtils.singleton_class.prepend(Module.new do
  %i[rm_f rm_rf mkdir_p cp].each do |name|
    define_method(name) { |*args| args.last.is_a?(Hash) ? super(*args[..-2], **args.last) : super(*args) }
  end
end)

# This one compiles the parts of mruby that are written in Ruby.
MRuby::Build.new do |conf|
  toolchain :gcc
  conf.cc.flags = %w[-O0 -w]
  conf.gem core: "mruby-bin-mrbc"
end

# Only its generated C files are used, so it too is built in the quickest way.
MRuby::CrossBuild.new("fuzz") do |conf|
  toolchain :gcc
  conf.cc.flags = %w[-O0 -w]
  GEMS.each { |name| conf.gem core: "mruby-#{name}" }
end

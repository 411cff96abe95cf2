# A store in Ruby. Copy this file, and put your library in place of the Hash.
#
#     forebear verify --profile quick --command 'ruby adapter.rb'
require "json"

QUERIES = %w[descendants children parent ancestors depth nodes mark is_ancestor bits].freeze

# Answer each line of JSON with one of its own. Whatever else is printed goes to stderr.
def serve(store, refusals: [], **description)
  replies, $stdout = $stdout, $stderr
  replies.sync = true
  methods = store.public_methods - Object.instance_methods
  description.update(name: store.class.name, methods: methods, refuses: refusals.any?)
  $stdin.each_line do |line|
    method, *args = JSON.parse(line)
    result = method == "describe" ? description : store.public_send(method, *args)
    replies.puts JSON.generate(result: (result if ["describe", *QUERIES].include?(method)))
  rescue *refusals => e
    replies.puts JSON.generate(refused: e.message)
  rescue StandardError => e
    replies.puts JSON.generate(error: ["#{e.class}: #{e.message}", *e.backtrace].join("\n"))
  end
end

class Pointers
  def reset = (@parents = {}) # in the order of siblings
  def add(node, parent) = (@parents[node] = parent)
  def remove(node) = [node, *descendants(node)].each { |each| @parents.delete(each) }
  def parent(node) = @parents[node]
  def children(node) = @parents.keys.select { |each| @parents[each] == node }
  def descendants(node) = children(node).flat_map { |each| [each, *descendants(each)] }

  def move(node, parent)
    raise RangeError, "a cycle" if [node, *descendants(node)].include?(parent)

    @parents.delete(node)
    @parents[node] = parent
  end
end

serve(Pointers.new, refusals: [RangeError], ordered: true) if $PROGRAM_NAME == __FILE__

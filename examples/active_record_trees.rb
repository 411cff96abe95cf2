# Active Record's tree gems as stores, on SQLite in memory.
#
#     forebear verify --profile quick --command 'ruby examples/active_record_trees.rb NestedSet'
require "active_record"
require_relative "adapter"

ActiveRecord::Base.establish_connection(adapter: "sqlite3", database: ":memory:")
ActiveRecord::Base.connection.create_table(:rows) do |table|
  %i[number sort_key parent_id lft rgt depth].each { |column| table.integer column, index: true }
end
class Row < ActiveRecord::Base; end

# Rows are read afresh for each call.
class Table
  def reset = Row.delete_all
  def add(node, parent) = Row.create!(number: node, sort_key: node, parent: row(parent))
  def remove(node) = row(node).destroy!
  def parent(node) = row(node).parent&.number
  def children(node) = (node ? row(node).children : Row.roots).pluck(:number)
  def descendants(node) = row(node).descendants.pluck(:number)
  def nodes = Row.pluck(:number)

  private

  def row(node) = node && Row.find_by!(number: node)
end

# awesome_nested_set.
class NestedSet < Table
  def initialize
    require "awesome_nested_set"
    Row.acts_as_nested_set
  end

  def description = { ordered: true, refusals: [CollectiveIdea::Acts::NestedSet::Move::ImpossibleMove] }
  def move(node, parent) = parent ? row(node).move_to_child_of(row(parent)) : row(node).move_to_root
  def move_beside(node, sibling, after) = row(node).move_to(row(sibling), after ? :right : :left)
  def ancestors(node) = row(node).ancestors.pluck(:number)
  def depth(node) = row(node).depth
  def check = Row.valid? || raise("Row.valid? is false")

  def add_beside(node, sibling, after)
    add(node, parent(sibling))
    move_beside(node, sibling, after)
  end

  private :description
end

# acts_as_tree, which holds parents alone and does not look for cycles.
class ActsAsTreeRows < Table
  def initialize
    require "acts_as_tree"
    Row.include ActsAsTree
    Row.acts_as_tree order: :sort_key
  end

  def move(node, parent) = row(node).update!(parent: row(parent))
  def rekey(node, key) = row(node).update!(sort_key: key)
  def ancestors(node) = row(node).ancestors.pluck(:number).reverse
  def depth(node) = row(node).tree_level

  private def description = {}
end

store = Object.const_get(ARGV.fetch(0)).new
serve(store, **store.send(:description))

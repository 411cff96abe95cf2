# awesome_nested_set on PostgreSQL, with every edit in a transaction.
#
#     forebear verify --profile quick --command 'ruby examples/active_record_races.rb' --postgres
#
# The argument `locked` is the fix: an edit takes one advisory lock before it reads.
require "active_record"
require "awesome_nested_set"
require_relative "adapter"

abort "run it with --postgres" unless ENV["PGDATABASE"]&.start_with?("forebear_")
# The PG variables give the rest.
ActiveRecord::Base.establish_connection(adapter: "postgresql", database: ENV["PGDATABASE"])

class Row < ActiveRecord::Base
  acts_as_nested_set
end

class NestedSet
  def setup
    Row.connection.create_table(:rows) do |table|
      %i[number parent_id lft rgt depth].each { |column| table.integer column, index: true }
    end
  end

  # `verify!` connects again after a cut, as Rails does for each request.
  def reset = Row.connection.verify!.then { Row.delete_all }
  def add(node, parent) = edit { Row.create!(number: node, parent: row(parent)) }
  def move(node, parent) = edit { parent ? row(node).move_to_child_of(row(parent)) : row(node).move_to_root }
  def remove(node) = edit { row(node).destroy! }
  def parent(node) = row(node).parent&.number
  def descendants(node) = row(node).descendants.pluck(:number)
  def depth(node) = row(node).depth
  def nodes = Row.pluck(:number)
  def check = Row.valid? || raise("Row.valid? is false")

  private

  def row(node) = node && Row.find_by!(number: node)

  def edit
    Row.transaction do
      Row.connection.execute("SELECT pg_advisory_xact_lock(1)") if ARGV.include?("locked")
      yield
    end
  end
end

serve(NestedSet.new, refusals: [CollectiveIdea::Acts::NestedSet::Move::ImpossibleMove])

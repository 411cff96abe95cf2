# awesome_nested_set's race, in the empty database that the PG variables name. This ends well only
# if two first roots still get the same bounds.
require "active_record"
require "awesome_nested_set"

ActiveRecord::Base.establish_connection(adapter: "postgresql", database: ENV.fetch("PGDATABASE"))
ActiveRecord::Base.connection.create_table(:rows) do |table|
  %i[parent_id lft rgt].each { |column| table.integer column }
end
class Row < ActiveRecord::Base
  acts_as_nested_set
end

Row.transaction do
  Row.create!
  Thread.new { Row.create! }.join
end
p Row.pluck(:lft, :rgt)
abort "the tree is valid" if Row.valid?

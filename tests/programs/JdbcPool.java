// java JdbcPool URL ROUNDS SQL...: a JDBC connection with autocommit off and prepared statements.
// A round runs each statement and commits. After ten rounds, by when the driver has prepared them
// on the server, it prints "ready" and waits for a line. It then runs ROUNDS more, and prints "done".
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;

public class JdbcPool {
	static void run(Connection connection, List<PreparedStatement> statements, int rounds)
			throws SQLException {
		for (int i = 0; i < rounds; i++) {
			for (PreparedStatement statement : statements) {
				statement.setInt(1, i);
				statement.execute();
			}
			connection.commit();
		}
	}

	public static void main(String[] arguments) throws Exception {
		try (Connection connection = DriverManager.getConnection(arguments[0])) {
			List<PreparedStatement> statements = new ArrayList<>();

			connection.setAutoCommit(false);
			for (int i = 2; i < arguments.length; i++)
				statements.add(connection.prepareStatement(arguments[i]));
			run(connection, statements, 10);
			System.out.println("ready");
			System.in.read();
			run(connection, statements, Integer.parseInt(arguments[1]));
			System.out.println("done");
		}
	}
}

import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;

/** Statuses URL COUNT: a GET of /keep and a POST to /shed in turn. Prints each outcome. */
public final class Statuses {
	private static void ask(HttpClient client, HttpRequest.Builder request)
			throws InterruptedException {
		try {
			System.out.println(
				client.send(request.build(), HttpResponse.BodyHandlers.discarding()).statusCode());
		} catch (IOException error) {
			System.out.println(error);
		}
	}

	public static void main(String[] arguments) throws InterruptedException {
		HttpClient client = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
		for (int i = 0; i < Integer.parseInt(arguments[1]); i++) {
			byte[] body = new byte[i % 10 == 0 ? 300000 : 100];
			ask(client, HttpRequest.newBuilder(URI.create(arguments[0] + "/keep")));
			ask(client, HttpRequest.newBuilder(URI.create(arguments[0] + "/shed"))
					.POST(HttpRequest.BodyPublishers.ofByteArray(body)));
		}
	}
}

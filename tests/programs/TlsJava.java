import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import java.io.File;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.security.KeyStore;
import java.util.Arrays;
import java.util.Collections;
import java.util.Optional;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLServerSocket;
import javax.net.ssl.SSLSession;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;

/** See tls-peer.h; the key is in FOLDER/both.p12. With `https FOLDER PORT` it is an HttpsServer. */
public class TlsJava {
	private static final char[] PASSWORD = "password".toCharArray();

	private static void work() {
		try {
			Thread.sleep(40);
		} catch (InterruptedException e) {
			throw new IllegalStateException(e);
		}
	}

	private static void serve(SSLServerSocket listener) {
		while (true) {
			try (var socket = listener.accept()) {
				socket.setTcpNoDelay(true);
				for (byte[] request; (request = socket.getInputStream().readNBytes(100)).length > 0;) {
					work();
					socket.getOutputStream().write(new byte[Integer.parseInt(new String(request).trim())]);
				}
			} catch (IOException e) {
				System.err.println(e);
			}
		}
	}

	private static void visit(SSLContext context, String host, int port, int connections)
			throws IOException {
		long requests = 0, totalNs = 0, resumed = 0;
		for (int i = 0; i < connections; i++) {
			long beforeMs = System.currentTimeMillis();
			try (var socket = (SSLSocket) context.getSocketFactory().createSocket(host, port)) {
				socket.setTcpNoDelay(true);
				socket.setEnabledProtocols(new String[] {port / 3 % 2 == 1 ? "TLSv1.3" : "TLSv1.2"});
				totalNs -= System.nanoTime();
				for (int left = 1 + i % 2; left > 0; left--) {
					int length = 1 + (int) ((port * 131 + requests++ * 17) % (i % 2 == 1 ? 4000 : 400));
					socket.getOutputStream().write(Arrays.copyOf(("" + length).getBytes(), 100));
					if (socket.getInputStream().readNBytes(length).length != length)
						throw new IOException("a short reply");
				}
				totalNs += System.nanoTime();
				resumed += socket.getSession().getCreationTime() < beforeMs ? 1 : 0;
			}
			if (port % 3 != 1) {
				var sessions = context.getClientSessionContext();
				for (var id : Collections.list(sessions.getIds()))
					Optional.ofNullable(sessions.getSession(id)).ifPresent(SSLSession::invalidate);
			}
		}
		System.out.println(port + " " + requests + " " + totalNs / 1000 / requests + " " + resumed);
	}

	private static void serveHttps(SSLContext context, int port) throws IOException {
		System.setProperty("sun.net.httpserver.nodelay", "true");
		var server = HttpsServer.create(new InetSocketAddress(port), 0);
		server.setHttpsConfigurator(new HttpsConfigurator(context));
		server.createContext("/", exchange -> {
			work();
			exchange.sendResponseHeaders(200, -1);
			exchange.close();
		});
		server.start();
	}

	public static void main(String[] arguments) throws Exception {
		var store = KeyStore.getInstance(new File(arguments[1], "both.p12"), PASSWORD);
		var keys = KeyManagerFactory.getInstance("SunX509");
		var trust = TrustManagerFactory.getInstance("SunX509");
		var context = SSLContext.getInstance("TLS");
		keys.init(store, PASSWORD);
		trust.init(store);
		context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
		if (arguments[0].equals("client")) {
			for (int i = 4; i < arguments.length; i++)
				visit(context, arguments[2], Integer.parseInt(arguments[i]), Integer.parseInt(arguments[3]));
			return;
		}
		int first = Integer.parseInt(arguments[2]);
		if (arguments[0].equals("https"))
			serveHttps(context, first);
		for (int i = 0; arguments[0].equals("server") && i < Integer.parseInt(arguments[3]); i++) {
			var listener = (SSLServerSocket) context.getServerSocketFactory().createServerSocket(first + i);
			listener.setNeedClientAuth((first + i) % 3 == 2);
			new Thread(() -> serve(listener)).start();
		}
		System.out.println("ready");
	}
}

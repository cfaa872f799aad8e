# shellcheck shell=bash
# Debian's WordPress as it is usually wired: nginx, PHP-FPM with its default five workers on a Unix
# socket, and MariaDB on another. Whoever sources this provides $WORK, spawn, await and listening.

start_wordpress_database() {
	install -d -o mysql "$WORK/wordpress/db" "$WORK/wordpress/db/wordpress"
	spawn wordpress-db setpriv --reuid mysql --regid mysql --clear-groups --pdeathsig TERM \
		mariadbd --no-defaults --datadir "$WORK/wordpress/db" \
		--skip-grant-tables --skip-networking --innodb-log-file-size 8M \
		--innodb-flush-log-at-trx-commit=0 --socket "$WORK/wordpress/db/socket"
	await test -S "$WORK/wordpress/db/socket"
}

# Debian's WordPress reads its settings from /etc/wordpress, which only PHP-FPM sees replaced.
start_wordpress_php() {
	local home=$WORK/wordpress programs=(/usr/sbin/php-fpm[0-9]*) pools=(/etc/php/*/fpm/pool.d/www.conf)
	install -d "$home/etc"
	cat >"$home/etc/config-default.php" <<-EOF
		<?php
		define('DB_HOST', 'localhost:$home/db/socket');
		define('DB_PASSWORD', '');
		define('WP_HOME', \$_SERVER['REQUEST_SCHEME'] . '://' . \$_SERVER['HTTP_HOST']);
		define('WP_SITEURL', WP_HOME);
		define('DISABLE_WP_CRON', true);
		define('WP_HTTP_BLOCK_EXTERNAL', true);
	EOF
	cat >"$home/php-fpm.conf" <<-EOF
		[global]
		error_log = $home/php-fpm.log
		include = ${pools[-1]}
		[www]
		listen = $home/php.sock
		php_admin_value[sendmail_path] = /bin/true
	EOF
	# shellcheck disable=SC2016 # The inner shell expands these.
	spawn wordpress-php unshare --mount --ipc sh -c 'mount --bind "$0" /etc/wordpress && exec "$@"' \
		"$home/etc" "${programs[-1]}" --nodaemonize --fpm-config "$home/php-fpm.conf"
	# shellcheck disable=SC2034 # For the scripts that source this.
	WORDPRESS_PHP=$SPAWNED
	await test -S "$home/php.sock"
}

# start_wordpress_front PORT [ssl]: an nginx in front of the site. Several can share it.
start_wordpress_front() {
	cat >"$WORK/wordpress/nginx$1.conf" <<-EOF
		daemon off;
		user www-data;
		worker_processes auto;
		pid $WORK/wordpress/nginx$1.pid;
		events { worker_connections 768; }
		http {
			access_log off;
			sendfile on;
			include /etc/nginx/mime.types;
			server {
				listen 127.0.0.1:$1 ${2:-};
				${2:+ssl_certificate $WORK/certificate.pem; ssl_certificate_key $WORK/key.pem;}
				root /usr/share/wordpress;
				index index.php;
				location / { try_files \$uri \$uri/ /index.php?\$args; }
				location ~ \.php\$ {
					include /etc/nginx/fastcgi.conf;
					fastcgi_pass unix:$WORK/wordpress/php.sock;
				}
			}
		}
	EOF
	spawn "wordpress-nginx$1" nginx -e stderr -c "$WORK/wordpress/nginx$1.conf"
	await listening "$1"
}

# start_wordpress PORT [ssl]: the latter after make_certificate. Leaves the process id of nginx in
# $SPAWNED, and that of PHP-FPM in $WORDPRESS_PHP. The front page is /.
start_wordpress() {
	local nginx
	start_wordpress_database
	start_wordpress_php
	start_wordpress_front "$@"
	nginx=$SPAWNED
	spawn wordpress-install curl --silent --show-error --fail --insecure --noproxy '*' \
		--max-time 300 --header 'Host: localhost' --output "$WORK/wordpress/installed.html" \
		--data 'weblog_title=Test&user_name=admin&admin_email=admin@example.com' \
		--data 'admin_password=test&admin_password2=test&pw_weak=1' \
		"http${2:+s}://127.0.0.1:$1/wp-admin/install.php?step=2"
	wait "$SPAWNED"
	grep -q 'Success!' "$WORK/wordpress/installed.html"
	SPAWNED=$nginx
}

# shellcheck disable=SC2034 # For the scripts that source this.
WORDPRESS_FILE=/wp-includes/css/dashicons.min.css

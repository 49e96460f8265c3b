FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts scripts
COPY migrations migrations
COPY schedules schedules
COPY src src
RUN node scripts/embed.mjs && npx tsc && chmod +x dist/cli/main.js
# The optional packages are the embedded Postgres, which a container does not use.
RUN npm ci --ignore-scripts --omit=dev --omit=optional

FROM node:24-slim
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/cli/main.js /usr/local/bin/posthorn
# The image's "node" user, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8071
ENTRYPOINT ["posthorn"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8071"]
